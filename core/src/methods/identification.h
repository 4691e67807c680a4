#pragma once

#include "methods/problem.h"

namespace isvb::core {

/// Throws InvalidInput if a target is an exact combination of other columns.
///
/// With fewer columns than rows, any combination counts. With more, every column is some
/// combination of the rest, so one counts only if it is too short to be chance, or is a block of
/// neighbouring columns, as the levels of a factor are.
void RequireIdentified(const Problem& problem);

}  // namespace isvb::core
