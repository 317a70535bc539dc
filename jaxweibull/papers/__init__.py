"""Five papers, each as its printed figures, its study files and the code that recomputes them."""
