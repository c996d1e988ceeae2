#!/bin/sh
# The bounded search, on every algorithm.
exec tests/model/checker
