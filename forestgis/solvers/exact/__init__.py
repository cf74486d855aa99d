"""The methods that HiGHS solves."""
