#pragma once

#include "methods/method.h"
#include "support/support.h"

// What can make a fit meaningless (these throw InvalidInput), or doubtful (these add warnings).

namespace isvb::core {

/// Refuses a target that is an exact combination of other columns: of any of them when there are
/// fewer columns than rows, and otherwise of the few that forward selection finds.
void RequireIdentified(const Problem& problem);

/// Refuses a response that `support` fits exactly, if that leaves the noise unknown or is because a
/// control is a copy of it.
void CheckResponse(const Problem& problem, Support& support, FitRecord& record);

/// Warns if a column outside `selected` strongly predicts a target.
void CheckConfounding(const Problem& problem, const Indices& selected, FitRecord& record);

/// Adds the diagnostics and warnings that all methods share.
void Diagnose(const Problem& problem, const Start& start, FitRecord& record);

}  // namespace isvb::core
