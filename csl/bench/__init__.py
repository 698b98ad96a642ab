"""Many runs of `csl solve`, here or on a cluster, with their results kept in a file."""
