"""The benchmark's floor: on one thread, only decode, crop and resize the videos given.

The frames stay in the file's BGR order. Converting them would double the floor, and flatter us.

Usage: benchmark_floor.py X,Y,WIDTH,HEIGHT VIDEO...
"""

import sys

import av
import cv2

cv2.setNumThreads(1)
x, y, width, height = map(int, sys.argv[1].split(","))
for path in sys.argv[2:]:
    with av.open(path) as container:
        stream = container.streams.video[0]
        stream.thread_count = 1
        for frame in container.decode(stream):
            image = frame.to_ndarray()
            cv2.resize(image[y : y + height, x : x + width], (72, 72), interpolation=cv2.INTER_AREA)
