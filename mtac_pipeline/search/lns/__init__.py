"""Large neighbourhood search: free a part of a solution, and solve for that part again."""
