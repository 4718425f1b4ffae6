"""Textbook algorithms, written with the public interface alone. Copy one to start your own."""
