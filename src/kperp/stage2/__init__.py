"""Stage II: the profile s(x, k; Q) whose convolution with itself is the kernel."""
