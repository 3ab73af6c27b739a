"""What people are shown of a run, in the HTML report and in the live view."""
