"""The methods that advance replicas, and the back ends that they run on."""
