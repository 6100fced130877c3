"""Everything that goes over cflib: links, senders, the relay and the packets."""
