// Finding the separator, the header and the rows.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "isvb/client/error.h"
#include "table/fields.h"

namespace isvb::internal {

struct LayoutHints {
  /// Detected if 0.
  char separator = 0;
  /// A name that the header should hold, if one is known.
  std::string_view known_name;
  /// One column of numbers needs no header.
  bool allow_bare_column = false;
};

struct Layout {
  char separator = kNoSeparator;
  /// One for each cell of a row. Empty where the header gives none, as over R's row names.
  std::vector<std::string> names;
  /// 0 for a bare column.
  std::size_t header_line = 0;
  /// The header is one cell shorter than the rows.
  bool implicit_labels = false;
  /// Views of the text. Never empty.
  std::vector<Record> rows;
};

/// Whatever is skipped, other than blank lines, gets a note.
Layout DetectLayout(std::string_view text, const LayoutHints& hints, std::vector<Warning>& notes);

}  // namespace isvb::internal
