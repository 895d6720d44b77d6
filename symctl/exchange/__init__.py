"""Files and the models of other libraries."""
