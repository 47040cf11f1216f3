"""The paper's tables and prose, the summary, and the report."""
