#!/bin/sh
# The checker finds what is known to fail, and passes what is known to be safe.
exec tests/model/checker --litmus
