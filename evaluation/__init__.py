"""From predictions to rows, scores, plots and the report."""
