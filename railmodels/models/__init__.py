"""The five models. Each takes numbers and returns a frozen result or a DataFrame: no files, no drawing."""
