"""The named algorithms. Each answers whether there is a solution within a cost bound."""
