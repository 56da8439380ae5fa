"""The query logic that all engines share: looking nodes up, building questions, explanations and result tables."""
