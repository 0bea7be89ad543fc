#include "app/encoded_array.h"

#include <deal.II/base/utilities.h>

#include <gtest/gtest.h>
#include <zlib.h>

#include <cstring>
#include <random>

namespace fracdeal::test
{
  // VTK's own reader takes the program's files in output_test.py, but those have one block each.
  TEST(EncodedArray, ZlibReadsEveryBlock)
  {
    constexpr std::size_t item_bytes = 12;
    std::mt19937 generator(1);
    for (const auto &[n_items, n_blocks] :
         {std::pair{1U, 1U}, {2U, 1U}, {50'000U, 1U}, {50'001U, 2U}, {140'002U, 3U}})
    {
      // Every other third is noise, which zlib cannot shorten.
      std::vector<unsigned char> bytes(n_items * item_bytes);
      for (std::size_t i = 0; i < bytes.size(); ++i)
        bytes[i] = static_cast<unsigned char>(i / 300'000 % 2 == 0 ? generator() : i / 7);
      const std::string text = app::encode_array(
        n_items, item_bytes,
        [&](const std::size_t begin, const std::size_t end, unsigned char *dst)
        { std::memcpy(dst, &bytes[begin * item_bytes], (end - begin) * item_bytes); },
        600'005);

      std::vector<std::uint32_t> header(3 + n_blocks);
      const std::size_t header_letters = (4 * header.size() + 2) / 3 * 4;
      std::memcpy(header.data(),
                  dealii::Utilities::decode_base64(text.substr(0, header_letters)).data(),
                  4 * header.size());
      ASSERT_EQ(header[0], n_blocks);
      const std::vector<unsigned char> packed =
        dealii::Utilities::decode_base64(text.substr(header_letters));

      std::vector<unsigned char> found;
      std::size_t at = 0;
      for (unsigned int block = 0; block < n_blocks; at += header[3 + block++])
      {
        std::vector<unsigned char> plain(header[block + 1 < n_blocks ? 1 : 2]);
        uLongf size = plain.size();
        ASSERT_EQ(uncompress(plain.data(), &size, &packed[at], header[3 + block]), Z_OK);
        ASSERT_EQ(size, plain.size());
        found.insert(found.end(), plain.begin(), plain.end());
      }
      EXPECT_EQ(at, packed.size());
      EXPECT_TRUE(found == bytes);
    }
  }
} // namespace fracdeal::test
