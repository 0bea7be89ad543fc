#include "discretization/shared_nodes.h"

#include "inputs/mesh/file_mesh.h"
#include "trilinos/epetra_partition.h"

#include <numeric>

namespace fracdeal::internal::front
{
  namespace
  {
    /// A node as one rank's part numbers it.
    struct Copy
    {
      unsigned int rank;
      Index node;
    };

    /// For each name that another rank owns, that rank's copy. The ranks meet by a name's first
    /// vertex.
    std::map<Index, Copy> find_owners(const std::map<Index, NodeName> &names,
                                      const Communicator &ranks)
    {
      struct Claim
      {
        NodeName name;
        Index node;
      };
      Communicator::Mail<Claim> claims(ranks.size());
      for (const auto &[node, name] : names)
        claims[name.vertices[0] % ranks.size()].push_back({name, node});
      claims = ranks.deliver(std::move(claims));

      struct Answer
      {
        Index node;
        Copy owner;
      };
      Communicator::Mail<Answer> answers(ranks.size());
      std::map<std::pair<decltype(NodeName::vertices), decltype(NodeName::weights)>, Copy> first;
      for (unsigned int rank = 0; rank < ranks.size(); ++rank)
        for (const auto &[name, node] : claims[rank])
          if (const auto [known, is_new] =
                first.insert({{name.vertices, name.weights}, {rank, node}});
              !is_new)
            answers[rank].push_back({node, known->second});

      std::map<Index, Copy> owners;
      for (const auto &[node, owner] : joined(ranks.deliver(std::move(answers))))
        owners[node] = owner;
      return owners;
    }
  } // namespace

  std::optional<NodeName> name_of_node(const std::vector<unsigned int> &vertices,
                                       const std::vector<std::int64_t> &steps,
                                       const std::int64_t n_steps)
  {
    // The weights are the linear shape functions of the cell. Bit d of a cube's vertex says at
    // which end of direction d it lies.
    const bool is_simplex = vertices.size() == steps.size() + 1;
    std::map<unsigned int, std::int64_t> weights;
    for (std::size_t v = 0; v < vertices.size(); ++v)
    {
      std::int64_t weight =
        !is_simplex ? 1
        : v > 0     ? steps[v - 1]
                    : n_steps - std::accumulate(steps.begin(), steps.end(), std::int64_t{0});
      for (std::size_t d = 0; d < steps.size() && !is_simplex; ++d)
        weight *= (v >> d & 1) != 0 ? steps[d] : n_steps - steps[d];
      if (weight != 0)
        weights[vertices[v]] = weight;
    }
    NodeName name = {};
    if (weights.size() > name.vertices.size() || weights.count(no_index) > 0)
      return std::nullopt;
    std::size_t k = 0;
    for (const auto &[vertex, weight] : weights)
    {
      name.vertices[k] = vertex;
      name.weights[k++] = weight;
    }
    return name;
  }

  JoinedNodes join_nodes(const std::size_t n_nodes,
                         const std::map<Index, NodeName> &names,
                         const Communicator &ranks)
  {
    const std::map<Index, Copy> owners = find_owners(names, ranks);
    std::vector<Index> numbers(n_nodes);
    Index n_local = 0;
    for (Index node = 0; node < n_nodes; ++node)
      if (owners.count(node) == 0)
        numbers[node] = n_local++;
    const std::vector<std::size_t> first = ranks.offsets(n_local);
    const Range owned = {first[ranks.rank()], first[ranks.rank() + 1]};

    // The owners tell the global numbers of the ghosts, which follow in the order of the answers.
    Communicator::Mail<Index> questions(ranks.size());
    Communicator::Mail<Index> asked_for(ranks.size());
    for (const auto &[node, owner] : owners)
    {
      questions[owner.rank].push_back(owner.node);
      asked_for[owner.rank].push_back(node);
    }
    questions = ranks.deliver(std::move(questions));
    for (std::vector<Index> &list : questions)
      for (Index &node : list)
        node = static_cast<Index>(owned.begin + numbers[node]);
    for (const Index node : joined(asked_for))
      numbers[node] = n_local++;
    return {
      divide_unknowns(ranks, first.back(), {owned}, joined(ranks.deliver(std::move(questions)))),
      std::move(numbers)};
  }
} // namespace fracdeal::internal::front
