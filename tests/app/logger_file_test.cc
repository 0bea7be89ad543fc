// Tables with named columns, dates and gaps.

#include "base/require.h"
#include "support/mesh_samples.h"
#include "support/table_files.h"

#include <ctime>
#include <filesystem>
#include <random>

namespace fracdeal::test::tables
{
  namespace
  {
    std::string start_of(const std::string &bytes, const Settings &more = {})
    {
      const std::string cause = refusal(bytes, "", more);
      return cause.empty() ? inputs_of(bytes, "", more).start_date : cause;
    }
  } // namespace

  TEST(LoggerFile, EachSampleHasTheSameFourReadings)
  {
    const auto files = files_in(samples / "../tables");
    ASSERT_GT(files.size(), 10U);
    for (const auto &[name, bytes] : files)
    {
      SCOPED_TRACE(name);
      expect_rows(bytes, {0, 1.125, 1, 1.25, 2, 1.375, 3, 2.5}, "[level]");
      EXPECT_EQ(inputs_of(bytes, "[level]").start_date.substr(0, 19), "2024-03-01 22:00:00");
    }
  }

  TEST(LoggerFile, ColumnsByName)
  {
    const std::string wide = "t,stage,temp\n0,5,20\n1,7,21\n2,6,23\n";
    expect_rows(wide, {0, 5, 1, 7, 2, 6}, "[stage]");
    expect_rows(wide, {20, 5, 21, 7, 23, 6}, "[ TEMP ; \"stage\" ]");
    expect_rows(wide, {0, 20, 1, 21, 2, 23}, "[3]");
    expect_refusal(wide, 0, "The file has 't', 'stage', 'temp'");
    expect_refusal(wide, 1, "no column is called 'level'. The file has 't'", "[level]");
    expect_refusal(wide, 1, "2 to 4 different columns", "[t; t]");
    expect_refusal("t,h (m),h (ft)\n0,1,3\n", 1, "fits both column 2 and column 3", "[h]");
    expect_rows("t,h (m),h (ft)\n0,1,3\n", {0, 3}, "[h (ft)]");
    expect_rows("t,h,h2,h [m]\n0,1,2,3\n", {0, 1}, "[h]");
    expect_rows("t,\"h [m], a=1\",k\n0,1,2\n", {0, 1}, "[h [m], a=1]");
    expect_rows("t;H\366he;k\n0;1;2\n", {0, 1}, "[H\u00F6he]");
    expect_rows("t,101,102\n0,1,2\n1,3,4\n", {0, 2, 1, 4}, "[102]");
    expect_rows("# t a b\n0 1 2\n1 3 4\n", {0, 1, 1, 3}, "[a]");
    expect_rows("t [s]  a [m]  b\n0 1 2\n1 3 4\n", {0, 1, 1, 3}, "[a]");
    expect_rows("Level,m\nt,Level (m)\n0,1\n1,3\n", {0, 1, 1, 3}, "[Level]");
    expect_rows("inflow,time\n1,0\n2,5\n0,7\n", {0, 1, 5, 2, 7, 0});
    expect_rows("# t,a,b\n#\n0,1,2\n", {0, 2}, "[b]");
    expect_rows("inflow,time\n1,0\n2,5\n", {0, 1, 5, 2}, "[inflow]");
    expect_rows("t,note,q\n0,dry,1\n1,5 mm of rain,2\n", {0, 1, 1, 2}, "[q]");

    const Table grid = read("k,y,x,note\n1,0,0,a\n2,1,0,b\n3,0,2,c\n4,1,2,d\n", "[x; y; k]");
    EXPECT_EQ(grid(Numbers{2, 0}.data()), 3);
    const Table in_time = read(
      "z,day,T\n0,2024-01-01,1\n0,2024-01-02,2\n5,2024-01-01,3\n5,2024-01-02,8\n", "[day; z; T]");
    EXPECT_EQ(in_time(Numbers{12, 5}.data()), 5.5);
  }

  TEST(LoggerFile, ARowIndexIsNoTime)
  {
    for (const char *bytes :
         {",t,q\n0,0,1\n1,5,2\n2,7,3\n", ",t,q\n3,0,1\n8,5,2\n9,7,3\n",
          ",0,1\n0,0,1\n1,5,2\n2,7,3\n", "Unnamed: 0,a,q\n0,0,1\n1,5,2\n2,7,3\n",
          "sample,t,q\n1,0,1\n2,5,2\n3,7,3\n", "\"a\",\"q\"\n\"1\",0,1\n\"2\",5,2\n\"3\",7,3\n",
          "t\tq\n1\t0\t1\n2\t5\t2\n3\t7\t3\n"})
      expect_rows(bytes, {0, 1, 5, 2, 7, 3});
    expect_rows("No.,a,b,q\n1,0,9,1\n2,5,8,2\n", {0, 1, 5, 2}, "[q]");
    expect_rows("site,a,q\n7,0,1\n7,5,2\n", {0, 1, 5, 2}, "[q]");
    expect_rows(",q\n0,1\n1,2\n", {0, 1, 1, 2}, "[q]");
    expect_refusal("k,a,q\n1,0,1\n2,5,2\n3,7,3\n", 1, "either 'k' or 'a' may be the time", "[q]");
    expect_refusal("depth,time,q\n3,0,1\n4,5,2\n", 1, "may be the time", "[q]");
    expect_refusal("t,q\n1,1,5\n2,2,5\n3,3,5\n", 2, "If numbers hold commas", "[q]");
  }

  TEST(LoggerFile, SpellingsOfADate)
  {
    const std::vector<std::pair<std::string, std::vector<std::string>>> spellings = {
      {"2024-03-15 00:00:00",
       {"2024-03-15",
        "2024/3/15",
        "2024.03.15",
        "15.03.2024",
        "15. 3. 2024",
        "15.03.24",
        "3/15/24",
        "15/03/2024",
        "15-03-2024",
        "15-Mar-24",
        "15 March 2024",
        "Mar 15, 2024",
        "15MAR2024",
        "Friday, March 15, 2024",
        "15. M\u00E4r 24",
        "15-mars-24",
        "20240315",
        "2024-03-14 24:00",
        "2024\u5E743\u670815\u65E5",
        "3/15/2024 12:00 AM"}},
      {"2024-03-15 20:05:00",
       {"2024-03-15T20:05", "2024-03-15 20:05:00.000", "15.3.2024 20.05", "3/15/2024 8:05:00 PM",
        "15/03/2024 8:05 p. m.", "202403152005", "20240315T200500", "15.03.2024, 20:05",
        "2024-03-15;20:05", "2024-03-15 00:00:00;20:05:00", "2024-03-15;8:05;PM",
        "20240315;20:05"}},
      {"2024-03-15 20:05:00.250", {"2024-03-15 20:05:00.25", "15.03.2024 20:05:00,250"}},
      {"2024-03-15 20:05:00+00:00", {"2024-03-15T20:05:00Z", "2024-03-15 20:05 UTC"}},
      {"2024-03-15 20:05:00-03:30",
       {"2024-03-15T20:05-03:30", "2024-03-15 20:05:00 -0330", "2024-03-15 20:05 GMT-3:30"}},
      {"2024-03-01 00:00:00", {"2024-03", "March 2024", "01.03.2024", "3/2024"}},
      {"1899-12-31 00:00:00", {"31.12.1899"}}};
    for (const auto &[date, written] : spellings)
      for (const std::string &text : written)
        EXPECT_EQ(start_of("when;q\n" + text + ";1,5\n"), date) << text;
    EXPECT_EQ(start_of("Year,Month,Day,Hour,q\n2024,3,15,20,1.5\n"), "2024-03-15 20:00:00");
    EXPECT_EQ(start_of("3/15/2024 8:05 PM 1.5\n"), "2024-03-15 20:05:00");
    expect_rows("Date,Time,ms,h\n2024-03-15,20:05:00,0,1\n2024-03-15,20:05:00,900,2\n",
                {0, 1, 0.9 / 3600, 2});
    expect_rows("t,q\n0:00:00,1\n0:30:00,2\n26:00:00,3\n", {0, 1, 0.5, 2, 26, 3});
    expect_rows(",q\n0 days 00:30:00,2\n1 days 02:00:00,3\n", {0.5, 2, 26, 3});
    expect_rows("20240131.0,1\n20240201,2\n", {20240131, 1, 20240201, 2});

    expect_refusal("t,q\n08:00,1\n09:00,2\n", 2, "a clock time without a date");
    expect_refusal("2023-02-28,1\n2023-02-29,2\n", 2, "'2023-02-29' is no day of the calendar");
    expect_refusal("2024-01-01 08:00,1\n2024-01-01 08:61,2\n2024-01-01 10:00,2\n", 2,
                   "cannot be read");
    expect_refusal("2024-01-01 08:00 XYZ,1\n2024-01-01 09:00,2\n2024-01-01 10:00,2\n", 1,
                   "cannot be read");
    expect_refusal("2024-01-01T08:00Z,1\n2024-01-01T09:00,2\n", 2, "only one has a zone");
    expect_refusal("from,to,q\n2024-01-01,2024-01-02,1\n", 1, "both 'from' and 'to' have dates");
    expect_refusal("2024-01-01,1\n2024-01-03,2\n2024-01-02,2\n2024-01-04,2\n", 3,
                   "2024-01-02 00:00:00 is out of order");
  }

  TEST(LoggerFile, OnlyItsOwnColumnsMakeADate)
  {
    for (const std::string other :
         {"Mn;40;20", "SS;3;1500", "HR;12;20", "Duration;12:00;2:30", "Well;West;West"})
    {
      const std::vector<std::string> cells = internal::front::split(other, ';');
      expect_rows("Date," + cells[0] + ",q\n2024-03-01," + cells[1] + ",1\n2024-03-02," + cells[2] +
                    ",2\n",
                  {0, 1, 24, 2}, "[q]");
    }
    expect_rows("Date,q,Sunrise\n2024-03-01,1,6:10\n2024-03-02,2,6:08\n", {0, 1, 24, 2});
    const std::string both =
      "Date,Elapsed,Time,q\n2024-03-01,0:00:00,08:00,1\n2024-03-01,1:00:00,10:00,2\n";
    expect_rows(both, {0, 1, 2, 2}, "[q]");
    expect_rows(both, {0, 1, 2, 2}, "[Date; Time; q]");
    expect_rows(both, {0, 1, 1, 2}, "[Elapsed; q]");
    expect_rows("year,month,day,hour,min,q\n2024,3,1,6.0,0,1\n2024,3,1,7.0,45,2\n",
                {0, 1, 1.75, 2});
    expect_rows("Year,Month,q\n2024,2,1\n2024,3,2\n", {0, 1, 29 * 24, 2});
    const std::string bare = "Date,Time,q\n2024-03-15,0800,1\n2024-03-16,1430,2\n";
    expect_refusal(bare, 1, "'Time' has numbers, which may be the time of day", "[q]");
    expect_rows(bare, {0, 1, 24, 2}, "[Date; q]");
    expect_warning("Date,Time,tz,q\n2024-03-15,,,1\n2024-03-16,08:00,EST,2\n", {0, 1, 32, 2},
                   "line 2: this row has no clock time");
    expect_refusal("Date,q\n2024-03-15 08:00 IST,1\n", 2, "the zone in");
    EXPECT_EQ(start_of("Time (UTC+5.5),q\n2024-03-15 08:00,1\n"), "2024-03-15 08:00:00+05:30");
    EXPECT_EQ(start_of("Time (Etc/GMT+5),q\n2024-03-15 08:00,1\n"), "2024-03-15 08:00:00-05:00");
  }

  TEST(LoggerFile, DayAndMonthAreNeverGuessed)
  {
    const std::string open = "01/03/2024,1\n03/03/2024,3\n05/03/2024,1\n";
    expect_refusal(open, 1, "the day and the month could be swapped");
    EXPECT_EQ(start_of(open, {{"Time/Date order", "day first"}}), "2024-03-01 00:00:00");
    EXPECT_EQ(start_of(open, {{"Time/Date order", "month first"}}), "2024-01-03 00:00:00");
    EXPECT_EQ(start_of("Date (mm/dd/yyyy),q\n" + open), "2024-01-03 00:00:00");
    EXPECT_EQ(start_of(open + "13/03/2024,1\n"), "2024-03-01 00:00:00");
    expect_refusal("13/03/2024,1\n03/14/2024,1\n", 2, "in another order than those above");
    EXPECT_EQ(start_of("01.01.24,1\n01.02.24,1\n01.03.24,1\n"), "2024-01-01 00:00:00");
    EXPECT_EQ(start_of("15-Mar-21,1\n15-Mar-22,1\n"), "2021-03-15 00:00:00");
    expect_refusal("21.04.08,1\n21.04.09,1\n", 1, "the day and the year could be swapped");
    expect_refusal("01/01/24 08:00,1\n01/01/24 16:00,1\n02/01/24 08:00,1\n", 3, "could be swapped");
  }

  TEST(LoggerFile, RandomRecordsAgreeWithTheCLibrary)
  {
    const std::vector<std::string> forms = {
      "%Y-%m-%d %H:%M:%S", "%d.%m.%Y;%H:%M:%S", "%m/%d/%y %I:%M:%S %p", "%d/%m/%Y %T",
      "%d-%b-%y %T",       "%Y%m%d%H%M%S",      "%y-%m-%d %T"};
    std::size_t n_read = 0;
    for (unsigned int seed = 0; seed < 350; ++seed)
    {
      std::mt19937 random(seed);
      const std::time_t first = static_cast<std::time_t>(random() % 2'000'000'000);
      const std::time_t step = std::array{7, 900, 3600, 86400, 40 * 86400}[random() % 5];
      std::string bytes = "when;q\n";
      Numbers rows;
      std::array<char, 64> text = {};
      for (std::time_t k = 0, n = 1 + static_cast<std::time_t>(random() % 60); k < n; ++k)
      {
        const std::time_t time = first + k * step;
        std::strftime(text.data(), text.size(), forms[seed % forms.size()].c_str(),
                      std::gmtime(&time));
        bytes += text.data() + (';' + std::to_string(k % 7)) + '\n';
        rows.insert(rows.end(), {static_cast<double>(k * step) / 3600, static_cast<double>(k % 7)});
      }
      // Only the order of the fields may be in doubt.
      if (refusal(bytes).find("could be swapped") != std::string::npos)
        continue;
      ++n_read;
      std::strftime(text.data(), text.size(), "%F %T", std::gmtime(&first));
      expect_rows(bytes, rows);
      EXPECT_EQ(start_of(bytes), text.data()) << bytes;
    }
    EXPECT_GT(n_read, 290U);
  }

  TEST(LoggerFile, TheStartDateAndZones)
  {
    const std::string autumn = "2024-10-27 01:30+02:00,1\n2024-10-27 02:30+02:00,2\n"
                               "2024-10-27 02:30+01:00,3\n2024-10-27 08:30+01:00,4\n";
    expect_rows(autumn, {0, 1, 1, 2, 2, 3, 8, 4});
    expect_rows(autumn, {-7.5, 1, -6.5, 2, -5.5, 3, 0.5, 4}, "",
                {{"Time/Start date", "27.10.2024 8:00"}});
    expect_rows(autumn, {-0.5, 1, 0.5, 2, 1.5, 3, 7.5, 4}, "",
                {{"Time/Start date", "2024-10-27T00:00Z"}});
    expect_rows("2024-01-01,1\n2025-01-01,2\n", {0, 1, 366 / 365.25, 2}, "",
                {{"Time/Unit", "years"}});
    expect_rows("2024-01-02,1\n", {24, 1}, "", {{"Time/Start date", "2024-01-01 00:00-07:00"}});
    expect_refusal(
      "2024-10-27 01:00,1\n2024-10-27 02:00,2\n2024-10-27 02:00,2\n2024-10-27 03:00,4\n", 3,
      "the clock was set back");
    EXPECT_NE(refusal(autumn, "", {{"Time/Unit", "none"}}).find("need the unit of t"),
              std::string::npos);
    for (const char *start : {"noon", "2024-03-01 08:00 IST"})
      EXPECT_NE(refusal(autumn, "", {{"Time/Start date", start}}).find("Expected a date"),
                std::string::npos);
  }

  TEST(LoggerFile, GapsAreReported)
  {
    for (const std::string gap :
         {"", "NA", "n/a", "\"NAN\"", "-inf", "#N/A", "#WERT!", "---", "Ice"})
      expect_warning("t;q\n0;1\n1;" + gap + "\n2;3\n", {0, 1, 2, 3},
                     "1 row without a value is skipped, on line 3");
    expect_warning("t,q\n0,\n1,2\n2,3\n3\n", {1, 2, 2, 3}, "2 rows without a value are skipped");
    expect_warning("t,q\n0,1\n1,2\nTotal,3\nMean,1.5\n", {0, 1, 1, 2},
                   "line 4: this and the lines below");
    expect_warning("0,1\n1,2\n\nSource: our lab\n", {0, 1, 1, 2}, "on line 4");
    const std::string cut = "t,q,T\n0,101.5,3\n1,102.5,3\n2,10";
    expect_warning(cut, {0, 101.5, 1, 102.5}, "line 4: this and the lines below", "[q]");
    expect_refusal(cut + "\n3,103.5,3\n", 4, "fewer columns", "[q]");
    expect_refusal("t,q,T,note\n0,950,9.5\n1,1,250,9.5\n2,990,9.5\n", 3, "If numbers hold commas",
                   "[q]");
    expect_warning("t,q,note\n0,1,\"\n1,2,\"\n2,3,\n", {0, 1, 2, 3}, "goes on in the next line",
                   "[q]");
    expect_warning("well,t,q\nMW #1,0,1\nMW #2,1,7\n", {0, 1, 1, 7}, "'well' changes", "[q]");
    expect_rows("t,q\n0,1\nt,q\n1,2\n", {0, 1, 1, 2});
    expect_refusal("t,well\n0,1\ntime,river\n1,2\n", 3, "'time' is no number");
    expect_refusal("t,a,b\n0,1,\n1,2,\n", 2, "no row has a value for 'b'", "[b]");
    expect_refusal("t,a,b\n0,1,2\n1,<0.1,3\n", 3, "'<0.1' is no number", "[a]");

    std::string bytes;
    for (const int day : {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 30})
      bytes += "2024-01-" + std::to_string(day) + ",1\n";
    EXPECT_NE(warnings_of(bytes).find("line 14: a gap of 17"), std::string::npos);

    EXPECT_EQ(warnings_of("2024-01-01,0\n2024-01-02,0\n2024-01-02,5\n2024-01-03,5\n"), "");
    expect_warning("2024-01-01,1\n2024-01-02,2\n2024-01-02,5\n2024-01-03,6\n", {0, 1, 24, 2, 48, 6},
                   "line 3: this time comes twice");
    expect_refusal("t,well,h\n0,a,1\n0,b,7\n1,a,2\n1,b,8\n2,a,3\n2,b,9\n", 3, "two series", "[h]");
  }

  TEST(LoggerFile, CodesForMissingValues)
  {
    for (const std::string code : {"-9999", "-999", "-99", "9999", "1e+30", "-999.25", "-888.88"})
      for (const std::string level : {"0", "1", "412.5"})
      {
        const std::string bytes = internal::message("0,", level, "\n1,", code, "\n2,", level, "\n");
        expect_refusal(bytes, 2, code + " stands far from all other values");
        const double value = std::stod(level);
        expect_rows(bytes, {0, value, 2, value}, "", {{"Equation/Missing values", "-7; " + code}});
        EXPECT_EQ(at(read(bytes, "", {{"Equation/Missing values", "none"}}), 1), std::stod(code));
      }
    expect_refusal("0,1\n1,1\n2,-999.9000244\n3,-499.2\n4,1\n", 3, "stands far");
    expect_refusal("0,0\n1,-99\n2,5000\n", 2, "-99 stands far");
    expect_refusal("0;0,5\n1;-9.999,00\n", 2, "-9999 stands far");
    expect_refusal("0,0,1\n0,1,1\n1,0,-9999\n1,1,1\n", 3, "stands far");
    for (const char *bytes : {"0,998\n1,999\n", "0,-120\n1,-99\n2,-80\n", "0,9999\n1,12000\n",
                              "0,1e28\n1,1e30\n", "0,0\n1,99\n", "-9999,1\n0,2\n"})
      EXPECT_EQ(refusal(bytes), "") << bytes;
  }
} // namespace fracdeal::test::tables
