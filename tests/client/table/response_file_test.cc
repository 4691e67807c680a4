#include <unistd.h>

#include <cstdio>
#include <fstream>

#include "client/table/reading.h"

namespace isvb::test {
namespace {

class ResponseFile : public testing::Test {
 protected:
  ~ResponseFile() override { std::remove(path_.c_str()); }

  ReadOptions With(const std::string& text, ReadOptions options = {}) const {
    std::ofstream(path_) << text;
    options.response_file = path_;
    return options;
  }

  const std::string path_ = testing::TempDir() + "isvb-response-" + std::to_string(getpid());
  const std::string labelled_ = "id,a,b\ns1,1,2\ns2,3,4\ns3,5,6\n";
  const Rows joined_ = {{1, 2, 1.5}, {3, 4, 2.5}, {5, 6, 3.5}};
};

TEST_F(ResponseFile, WithoutLabelsIsMatchedByPosition) {
  for (const char* text :
       {"y\n1.5\n2.5\n3.5\n", "1.5\n2.5\n3.5\n", "y\n1,5\n2,5\n3,5\n", "y;\n1,5;\n2,5;\n3,5;\n",
        "\"y\"\n\"1\" 1.5\n\"2\" 2.5\n\"3\" 3.5\n", ",y\n0,1.5\n1,2.5\n2,3.5\n"}) {
    SCOPED_TRACE(text);
    const Table table = ParseTable(labelled_, With(text));
    EXPECT_EQ(table.names, (Names{"a", "b", "y"}));
    EXPECT_EQ(table.response, "y");
    EXPECT_EQ(RowsOf(table), joined_);
  }
}

TEST_F(ResponseFile, WithLabelsIsMatchedByThem) {
  const std::string shuffled = "sample,y\ns3,3.5\ns9,0\ns1,1.5\ns2,2.5\n";
  EXPECT_EQ(RowsOf(ParseTable(labelled_, With(shuffled))), joined_);
  EXPECT_EQ(
      RowsOf(ParseTable("gene,s1,s2,s3\na,1,3,5\nb,2,4,6\n", With(shuffled, {.transpose = true}))),
      joined_);
}

TEST_F(ResponseFile, IsMatchedByNumericIdsToo) {
  const std::string shuffled = "id,y\n3,3.5\n1,1.5\n2,2.5\n";
  EXPECT_EQ(RowsOf(ParseTable("id,a,b\n1,1,2\n2,3,4\n3,5,6\n", With(shuffled))), joined_);
  EXPECT_EQ(RowsOf(ParseTable("gene,1,2,3\na,1,3,5\nb,2,4,6\n",
                              With(shuffled, {.response = "y", .transpose = true}))),
            joined_);
}

TEST_F(ResponseFile, ThatLacksARowIsRefusedOrTheRowDropped) {
  const std::string text = "id,y\ns3,3.5\ns1,1.5\n";
  EXPECT_THAT(Refusal(labelled_, With(text)), HasSubstr("no row for \"s2\""));
  EXPECT_EQ(RowsOf(ParseTable(labelled_, With(text, {.missing = ReadOptions::Missing::kDrop}))),
            (Rows{{1, 2, 1.5}, {5, 6, 3.5}}));
}

TEST_F(ResponseFile, ThatCannotBeMatchedIsRefused) {
  EXPECT_THAT(Refusal(labelled_, With("y\n1.5\n2.5\n")),
              HasSubstr("2 rows but the first file has 3"));
  EXPECT_THAT(Refusal(labelled_, With("id,y\nt1,1\nt2,2\nt3,3\n")), HasSubstr("\"t1\""));
  EXPECT_THAT(Refusal(labelled_, With("id,y\ns2,1\ns2,2\ns1,3\n")),
              HasSubstr("\"s2\" is repeated"));
  EXPECT_THAT(Refusal(labelled_, With("y,z\n1,2\n3,4\n5,7\n")), HasSubstr("--response"));
  EXPECT_THAT(Refusal(labelled_, With("a\n1\n3\n5\n", {.response = "a"})), HasSubstr("both files"));
}

TEST_F(ResponseFile, LendsTheOtherColumnsThatTheModelNames) {
  const Table table =
      ParseTable(labelled_, With("id,sex,unused,y\ns3,f,NA,3.5\ns1,f,NA,1.5\ns2,m,NA,2.5\n",
                                 {.response = "y", .wanted = {"a,sex"}}));
  EXPECT_EQ(table.names, (Names{"a", "b", "sex=m", "y"}));
  EXPECT_EQ(RowsOf(table), (Rows{{1, 2, 0, 1.5}, {3, 4, 1, 2.5}, {5, 6, 0, 3.5}}));
}

TEST_F(ResponseFile, IsNamedInItsOwnErrors) {
  EXPECT_THAT(Refusal(labelled_, With("id,y\ns3,NA\ns1,1.5\ns2,2.5\n")),
              HasSubstr(path_ + ": line 2, column \"y\""));
}

}  // namespace
}  // namespace isvb::test
