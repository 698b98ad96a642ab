#pragma once
#include <cstdio>
#include <cstdlib>
#define TUNE(name, x)                                                                              \
  ([] {                                                                                            \
    static const double v = getenv(#name) ? atof(getenv(#name)) : x;                               \
    return v;                                                                                      \
  }())
