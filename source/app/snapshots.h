#pragma once

#include "app/model.h"
#include "app/output_folder.h"
#include "time/time_matrix.h"

namespace fracdeal::app
{
  /// Writes the field at some times, which may lie between the time points. Where the domain is
  /// divided, all members that take or write values are collective.
  class Snapshots
  {
  public:
    /// Only rank 0 has a folder. It keeps references.
    Snapshots(const Parameters &parameters, const Model &model, OutputFolder *folder);

    /// Forgets all points, and gets ready for the model's current time mesh.
    void start();

    /// The points that they are made of, ascending. Point 0 is t = 0.
    std::vector<unsigned int> needed_points() const;

    /// Takes the local unknowns at a point. These come in order, and it ignores needless ones.
    void add(unsigned int point, const double *values);

    /// Writes what is left, and the list of all.
    void finish();

  private:
    void write(std::size_t number, const double *values);
    void write_collection(std::ostream &out) const;

    const Parameters &p;
    const Model &model;
    OutputFolder *folder;

    /// Whether this rank writes, or sends its part to the one that does.
    const bool takes_part;

    std::vector<double> times;
    std::vector<internal::Interpolation> recipes;
    std::size_t n_made = 0;

    /// The points that the next snapshots still need.
    std::map<unsigned int, std::vector<double>> recent;

    /// By their numbers. They wait until their time mesh is known to be the last.
    std::map<std::size_t, std::vector<double>> held_back;

    /// It is made for the first snapshot.
    std::optional<VtuWriter> writer;
    bool has_picture = false;
  };
} // namespace fracdeal::app
