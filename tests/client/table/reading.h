// What the reader's tests share.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string>
#include <vector>

#include "isvb/client/table.h"

namespace isvb::test {

using Names = std::vector<std::string>;
using Rows = std::vector<std::vector<double>>;
using testing::AllOf;
using testing::HasSubstr;

inline Rows RowsOf(const Table& table) {
  Rows rows(table.values.rows());
  for (Eigen::Index i = 0; i < table.values.rows(); ++i) {
    for (Eigen::Index j = 0; j < table.values.cols(); ++j) rows[i].push_back(table.values(i, j));
  }
  return rows;
}

inline Names Codes(const Table& table) {
  Names codes;
  for (const Warning& note : table.notes) codes.push_back(note.code);
  return codes;
}

/// The message with which the text is refused.
inline std::string Refusal(const std::string& text, const ReadOptions& options = {}) {
  try {
    const Table table = ParseTable(text, options);
    ADD_FAILURE() << "read as " << testing::PrintToString(table.names) << " with rows "
                  << testing::PrintToString(RowsOf(table)) << ":\n"
                  << text;
  } catch (const Error& error) {
    EXPECT_EQ(error.kind(), Error::Kind::kInvalidInput);
    return error.what();
  }
  return "";
}

}  // namespace isvb::test
