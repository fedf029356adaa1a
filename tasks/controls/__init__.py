"""From a solved tree to what an inventory system can apply."""
