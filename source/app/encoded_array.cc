#include "app/encoded_array.h"

#include "base/communicator.h"
#include "base/parallel.h"
#include "base/require.h"

#include <zlib.h>

#include <algorithm>
#include <cstdint>

namespace fracdeal::app
{
  using internal::divide_up;
  using internal::for_chunks;
  using internal::Range;

  namespace
  {
    using Bytes = std::vector<unsigned char>;

    /// What one task compresses.
    constexpr std::size_t piece_bytes = std::size_t{1} << 18;

    /// Raw deflate data that ends on a whole byte, so that such pieces can be joined.
    Bytes deflate_piece(Bytes &plain, const bool is_last)
    {
      // deflateBound() leaves no room for the marker that a flush adds.
      Bytes packed(compressBound(plain.size()) + 64);
      z_stream stream = {};
      int status =
        deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, -MAX_WBITS, 8, Z_DEFAULT_STRATEGY);
      FRACDEAL_REQUIRE(status == Z_OK, ExcNotEnoughMemory, "zlib cannot start: it has the status ",
                       status, ".");
      stream.next_in = plain.data();
      stream.avail_in = static_cast<uInt>(plain.size());
      stream.next_out = packed.data();
      stream.avail_out = static_cast<uInt>(packed.size());
      status = deflate(&stream, is_last ? Z_FINISH : Z_SYNC_FLUSH);
      const std::size_t n_unused = stream.avail_out;
      deflateEnd(&stream);
      AssertThrow(status == (is_last ? Z_STREAM_END : Z_OK) && n_unused > 0,
                  dealii::ExcInternalError());
      return {packed.data(), packed.data() + (packed.size() - n_unused)};
    }

    /// Appends one zlib stream: two bytes of header, the pieces, and the checksum of all.
    void append_block(Bytes &out,
                      const Range items,
                      const std::size_t item_bytes,
                      const WriteItems &write)
    {
      const std::size_t per_piece = divide_up(piece_bytes, item_bytes);
      struct Piece
      {
        Bytes packed;
        uLong checksum;
        std::size_t size;
      };
      std::vector<Piece> pieces(divide_up(items.size(), per_piece));
      for_chunks(items.size(), per_piece,
                 [&](const std::size_t begin, const std::size_t end)
                 {
                   Bytes plain((end - begin) * item_bytes);
                   write(items.begin + begin, items.begin + end, plain.data());
                   pieces[begin / per_piece] = {
                     deflate_piece(plain, end == items.size()),
                     adler32(1, plain.data(), static_cast<uInt>(plain.size())), plain.size()};
                 });

      out.insert(out.end(), {0x78, 0x01});
      uLong checksum = 1;
      for (const Piece &piece : pieces)
      {
        out.insert(out.end(), piece.packed.begin(), piece.packed.end());
        checksum = adler32_combine(checksum, piece.checksum, static_cast<z_off_t>(piece.size));
      }
      for (const int shift : {24, 16, 8, 0})
        out.push_back(static_cast<unsigned char>(checksum >> shift));
    }

    /// Each three bytes become four letters of six bits, and = fills up the last group.
    void append_base64(std::string &out, const unsigned char *bytes, const std::size_t n)
    {
      constexpr const char *letters =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
      const std::size_t start = out.size();
      out.resize(start + 4 * divide_up(n, 3));
      for_chunks(n, 3 * piece_bytes,
                 [&](const std::size_t begin, const std::size_t end)
                 {
                   char *text = &out[start + begin / 3 * 4];
                   for (std::size_t i = begin; i < end; i += 3)
                   {
                     const auto byte = [&](const std::size_t k)
                     { return i + k < end ? bytes[i + k] : 0; };
                     const int group = byte(0) << 16 | byte(1) << 8 | byte(2);
                     for (std::size_t k = 0; k < 4; ++k)
                       *text++ = i + k <= end ? letters[group >> (18 - 6 * k) & 63] : '=';
                   }
                 });
    }
  } // namespace

  std::string encode_array(const std::size_t n_items,
                           const std::size_t item_bytes,
                           const WriteItems &write,
                           const std::size_t most_block_bytes)
  {
    Assert(n_items > 0 && item_bytes <= most_block_bytes, dealii::ExcInternalError());
    const std::size_t per_block = std::min(n_items, most_block_bytes / item_bytes);
    const std::size_t n_blocks = divide_up(n_items, per_block);
    std::vector<std::uint32_t> header;
    for (const std::size_t value :
         {n_blocks, per_block * item_bytes, (n_items - (n_blocks - 1) * per_block) * item_bytes})
      header.push_back(static_cast<std::uint32_t>(value));

    Bytes blocks;
    for (std::size_t first = 0; first < n_items; first += per_block)
    {
      const std::size_t before = blocks.size();
      append_block(blocks, {first, std::min(n_items, first + per_block)}, item_bytes, write);
      header.push_back(static_cast<std::uint32_t>(blocks.size() - before));
    }

    std::string text;
    append_base64(text, reinterpret_cast<const unsigned char *>(header.data()),
                  header.size() * sizeof(header[0]));
    append_base64(text, blocks.data(), blocks.size());
    return text;
  }
} // namespace fracdeal::app
