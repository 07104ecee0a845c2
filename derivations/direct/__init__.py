"""The second route: moments measured on the defining sums, with none of the algebra."""
