// The C++ client of isvb. docs/cpp.md is its guide.
//
//   isvb::Client client;
//   const isvb::Fit fit = client.Upload(x, y).Fit({.targets = {"x0"}});
//   const Eigen::MatrixX2d interval = fit.Interval(0.95);
#pragma once

#include "isvb/client/client.h"
#include "isvb/client/dataset.h"
#include "isvb/client/error.h"
#include "isvb/client/fit.h"
#include "isvb/client/options.h"
#include "isvb/client/results.h"
#include "isvb/client/table.h"
