select digest from yieldtree_views;
