"""Turns the measurements of paper_experiments into the tables and figures of docs/paper.md. Run it with ./dev paper."""
