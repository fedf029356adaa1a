"""Values that pass between the steps. They hold no logic of a step."""
