"""A program that stands for a solver which cannot be linked: it reads a line, and writes one.

Kepler's equation E = M + e sin E, for three bodies on one orbit, is a fixed point in E.
"""
import math
import sys

eccentricity, mean_anomalies = 0.0, [0.0]
for line in sys.stdin:
    request, *words = line.split()
    answer: list[object] = []
    if request == "describe":
        answer = ["name=kepler", "real.eccentricity=0.5"]
    elif request == "create":
        eccentricity = float(dict(word.split("=") for word in words)["eccentricity"])
        answer = ["size=3", "fixed_point", "open_ended"]
    elif request == "begin_step":
        mean_anomalies = [0.1 * (float(words[0]) + 1) + body for body in range(3)]
    elif request == "fixed_point":
        answer = [M + eccentricity * math.sin(float(E)) for M, E in zip(mean_anomalies, words)]
    print("ok", *answer, flush=True)
