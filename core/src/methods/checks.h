#pragma once

#include "methods/method.h"
#include "support/support.h"

// What can make a fit meaningless (these throw InvalidInput), or doubtful (these add warnings).

namespace isvb::core {

/// Warns if the noise that the model gives is far below `seen_sd`, in the units of Response.
void CheckKnownNoise(const Problem& problem, double seen_sd, FitRecord& record);

/// Refuses a response that `support` fits exactly, if that leaves the noise unknown or is because a
/// control is a copy of it.
void CheckResponse(const Problem& problem, const Support& support, FitRecord& record);

/// Warns if a column outside `selected` strongly predicts a target.
void CheckConfounding(const Problem& problem, const Indices& selected, FitRecord& record);

/// Adds the diagnostics and warnings that all methods share.
void Diagnose(const Problem& problem, const Start& start, FitRecord& record);

}  // namespace isvb::core
