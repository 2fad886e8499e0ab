"""Passes messages on through the real libzmq, as a flowgraph would.

Usage: relay.py FROM_TYPE FROM_ADDRESS TO_TYPE TO_ADDRESS [KEY]
"""
import os
import sys

import zmq

context = zmq.Context()
source, sink = (context.socket(getattr(zmq, kind)) for kind in sys.argv[1:4:2])
for socket in source, sink:
    socket.heartbeat_ivl = int(os.environ.get("HEARTBEAT_MS", 0))  # and as long for the answer
key = [k.encode() for k in sys.argv[5:]]
sink.bind("tcp://" + sys.argv[4])
if sink.type == zmq.XPUB:
    sink.recv()  # the subscription, before which a publisher drops everything
if source.type == zmq.SUB:
    source.subscribe(b"")
source.connect("tcp://" + sys.argv[2])
while True:
    message = source.recv()
    for part in message[:8], message[8:]:  # a flowgraph need not keep channels together
        sink.send_multipart(key + [part])
