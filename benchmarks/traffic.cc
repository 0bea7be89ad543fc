#include "traffic.h"

#include <mpi.h>

#include <utility>

namespace
{
  fracdeal::Traffic traffic;

  void count_message(const int n_items, MPI_Datatype type)
  {
    int size = 0;
    MPI_Type_size(type, &size);
    ++traffic.messages;
    traffic.bytes += static_cast<std::uint64_t>(n_items) * size;
  }
} // namespace

fracdeal::Traffic fracdeal::take_traffic()
{
  return std::exchange(traffic, {});
}

extern "C" int
MPI_Send(const void *buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm)
{
  count_message(count, datatype);
  return PMPI_Send(buf, count, datatype, dest, tag, comm);
}

extern "C" int
MPI_Rsend(const void *buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm)
{
  count_message(count, datatype);
  return PMPI_Rsend(buf, count, datatype, dest, tag, comm);
}

extern "C" int MPI_Isend(const void *buf,
                         int count,
                         MPI_Datatype datatype,
                         int dest,
                         int tag,
                         MPI_Comm comm,
                         MPI_Request *request)
{
  count_message(count, datatype);
  return PMPI_Isend(buf, count, datatype, dest, tag, comm, request);
}

extern "C" int MPI_Alltoallv(const void *sendbuf,
                             const int sendcounts[],
                             const int sdispls[],
                             MPI_Datatype sendtype,
                             void *recvbuf,
                             const int recvcounts[],
                             const int rdispls[],
                             MPI_Datatype recvtype,
                             MPI_Comm comm)
{
  int rank = 0;
  int n_ranks = 0;
  MPI_Comm_rank(comm, &rank);
  MPI_Comm_size(comm, &n_ranks);
  for (int other = 0; other < n_ranks; ++other)
    if (other != rank && sendcounts[other] > 0)
      count_message(sendcounts[other], sendtype);
  return PMPI_Alltoallv(sendbuf, sendcounts, sdispls, sendtype, recvbuf, recvcounts, rdispls,
                        recvtype, comm);
}

extern "C" int MPI_Allreduce(
  const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op, MPI_Comm comm)
{
  ++traffic.collectives;
  return PMPI_Allreduce(sendbuf, recvbuf, count, datatype, op, comm);
}

extern "C" int MPI_Bcast(void *buffer, int count, MPI_Datatype datatype, int root, MPI_Comm comm)
{
  ++traffic.collectives;
  return PMPI_Bcast(buffer, count, datatype, root, comm);
}

extern "C" int MPI_Barrier(MPI_Comm comm)
{
  ++traffic.collectives;
  return PMPI_Barrier(comm);
}
