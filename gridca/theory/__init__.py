"""Classification: cycles, lower bounds with certificates, and solutions on whole tori."""
