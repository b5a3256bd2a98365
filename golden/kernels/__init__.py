"""The golden blocks, compiled and with a sector in each lane. Each gives what its plain namesake
gives, and serves the public function of that name.
"""
