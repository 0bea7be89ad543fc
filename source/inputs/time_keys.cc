// Reads the steps, the scheme and the times of the output.

#include "inputs/parameters.h"
#include "kernels/node_kernels.h"

#include <iomanip>

namespace fracdeal::internal::front
{
  namespace
  {
    constexpr double default_accuracy = 1e-4;
    constexpr unsigned int default_steps = 64;

    /// Whether some data is noise in time, which has no limit for ever shorter steps.
    bool has_noise_in_time(const Parameters &p)
    {
      std::vector<Expression> all = {p.source, p.dirichlet_value, p.flux};
      all.insert(all.end(), p.time_factors.begin(), p.time_factors.end());
      all.insert(all.end(), p.point_rates.begin(), p.point_rates.end());
      for (const auto &[key, term] : p.terms_in_time)
        all.push_back(term);
      return std::any_of(all.begin(), all.end(),
                         [](const Expression &data)
                         { return data.is_noise() && data.depends_on_time(); });
    }

    void read_steps_and_accuracy(Parameters &p)
    {
      const Value steps = p.at("Time/Steps");
      const Value accuracy = p.at("Time/Accuracy");
      const bool has_steps = !steps.is_auto();
      p.n_steps = has_steps ? steps.integer(1, most_steps) : default_steps;
      if (!accuracy.is_auto())
        p.accuracy = accuracy.real();
      else if (!has_steps && has_noise_in_time(p))
        p.warnings.push_back(message(
          steps.origin, ": The data is noise in time, for which there is no accuracy. It is drawn ",
          "anew in each of ", p.n_steps, " steps. Set their number."));
      else if (!has_steps)
        p.accuracy = p.space_accuracy > 0
                       ? std::clamp(p.space_accuracy / 10, 1e-10, default_accuracy)
                       : default_accuracy;
      accuracy.require(p.accuracy == 0 || (p.accuracy >= 1e-10 && p.accuracy < 1),
                       "The accuracy must be 0 for none, or lie between 1e-10 and 1, but is ",
                       p.accuracy, ".");
    }

    void read_scheme(Parameters &p)
    {
      const Value scheme = p.at("Time/Scheme");
      const Value grading = p.at("Time/Grading");
      p.scheme = scheme.text;
      const bool is_radau = p.scheme == "Radau";
      const unsigned int n_stages = p.at("Time/Stages").integer(1, kernels::block_steps);
      p.n_stages = is_radau ? n_stages : 1;

      // The least grading with which the scheme keeps its order, for Radau at a fixed time.
      const double order = std::min(p.highest_order(), 1.);
      p.grading = folded(grading.text) != "optimal" ? grading.real()
                  : is_radau ? std::max((2 * n_stages - 1) / (1 + p.highest_order()), 1.)
                             : (2 - order) / order;
      grading.require(p.grading >= 1, "The grading must be at least 1, but is ", p.grading, ".");
      if (p.accuracy > 0)
        return;

      const bool is_wave = p.highest_order() > 1;
      grading.require(p.grading == 1 || is_radau || p.scheme == "L1", "The ", p.scheme,
                      " scheme needs a uniform time mesh. Only L1 and Radau take a graded one.");
      grading.require(
        p.grading == 1 || is_radau || !is_wave,
        "With a Fractional order above 1, L1 needs equal steps. Radau takes a Grading.");
      scheme.require(!is_wave || is_radau || p.scheme == "L1" || p.scheme == "BDF2", "The ",
                     p.scheme, " scheme takes no Fractional order above 1. L1, BDF2 and Radau do.");
      scheme.require(
        p.memory.has_only_orders() || is_radau || (p.scheme == "L1" && !is_wave), "The ", p.scheme,
        " scheme takes no ",
        p.memory.kernels.empty() ? "Fractional order or Order weights that vary" : "Memory kernel",
        p.scheme == "L1" ? " beside an order above 1. Radau does." : ". L1 and Radau do.");
      for (const Order &other : p.memory.orders)
        scheme.require(p.scheme != "L2-1sigma" || other.alpha == p.memory.orders[0].alpha,
                       "The L2-1sigma scheme takes only one Fractional order. The other schemes "
                       "take several.");
      p.at("Time/Steps")
        .require(p.n_steps <= most_steps / p.n_stages, p.n_steps, " steps of ", p.n_stages,
                 " stages exceed the limit of ", most_steps, " time points.");
    }

    /// Appends linear(first, last, count) or log(first, last, count), if the entry is one of them.
    bool append_range(std::vector<double> &times, const Value &entry)
    {
      const std::size_t open = entry.text.find('(');
      const std::string kind = folded(entry.text.substr(0, open));
      if (open == std::string::npos || entry.text.back() != ')' ||
          (kind != "linear" && (kind != "log" || entry.text.find(',') == std::string::npos)))
        return false;
      const std::vector<Value> parts =
        entry.piece(entry.text.substr(open + 1, entry.text.size() - open - 2)).list(',');
      entry.require(parts.size() == 3, "Expected ", kind, "(first, last, count), but got ",
                    in_quotes(entry.text), ". Write decimals with a point.");
      const double first = parts[0].real();
      const double last = parts[1].real();
      const unsigned int count = parts[2].integer(first == last ? 1 : 2, 10'000'000);
      entry.require(kind == "linear" || (first > 0 && last > 0), in_quotes(entry.text),
                    " needs times above 0.");
      entry.require(times.size() + count <= 10'000'000, "There are more than 10 million times.");
      times.insert(times.end(), {first, last});
      for (unsigned int k = 1; k + 1 < count; ++k)
      {
        // To 15 digits, the third of the times from 0.1 to 1 is 0.3.
        const double s = static_cast<double>(k) / (count - 1);
        times.push_back(std::stod(
          message(std::setprecision(15),
                  kind == "log" ? std::pow(10., (1 - s) * std::log10(first) + s * std::log10(last))
                                : first + s * (last - first))));
      }
      return true;
    }

    /// Ascending, and each once.
    std::vector<double> times_from(const Value &key, const double end_time)
    {
      // In "0,5, 1,5" the commas differ, so some are decimal ones.
      const std::vector<std::string> entries = split(key.text, ',');
      std::size_t n_bare = 0;
      for (std::size_t k = 0; k + 1 < key.text.size(); ++k)
        n_bare += key.text[k] == ',' && key.text[k + 1] != ' ' ? 1 : 0;
      key.require(n_bare == 0 || n_bare + 1 == entries.size() ||
                    key.text.find_first_of(".(") != std::string::npos,
                  "Some commas in ", in_quotes(key.text),
                  " may be decimal ones. Write decimals with a point.");

      std::vector<double> times;
      for (const Value &entry : key.list(split(key.text, ';').size() > 1 ? ';' : ','))
        if (!append_range(times, entry))
          times.push_back(entry.real());
      for (double &time : times)
      {
        key.require(time >= 0 && time <= end_time * (1 + 1e-14), "The time ", time,
                    " lies outside the run, which is from 0 to the End time ", end_time, ".");
        key.require(time == 0 || time >= 1e-80 * end_time, "The time ", time,
                    " is too near to 0 beside the End time.");
        time = std::min(time, end_time);
      }
      std::sort(times.begin(), times.end());
      times.erase(std::unique(times.begin(), times.end()), times.end());
      return times;
    }
  } // namespace

  void read_time_keys(Parameters &p)
  {
    read_steps_and_accuracy(p);
    read_scheme(p);
    p.n_snapshots = p.at("Output/Snapshots").integer(0);
    p.output_times = times_from(p.at("Output/Times"), p.end_time);
    p.snapshot_times = times_from(p.at("Output/Snapshot times"), p.end_time);
    if (p.accuracy > 0)
    {
      p.scheme = "Radau";
      p.n_stages = kernels::block_steps;
      p.n_steps = 4;
      p.grading = 1;
      p.at("Output/Snapshots")
        .require(!p.snapshot_times.empty() || p.n_snapshots <= 10'000'000,
                 "There are more than 10 million snapshots.");
      const bool has_times = !p.snapshot_times.empty();
      for (unsigned int k = p.n_snapshots; k-- > 0 && !has_times;)
        p.snapshot_times.push_back(
          k == 0 ? p.end_time : p.end_time * (p.n_snapshots - 1 - k) / (p.n_snapshots - 1));
    }
    if (!p.snapshot_times.empty())
      p.n_snapshots = static_cast<unsigned int>(p.snapshot_times.size());
    else
      p.n_snapshots = std::min(p.n_snapshots, p.n_steps + 1);
  }
} // namespace fracdeal::internal::front
