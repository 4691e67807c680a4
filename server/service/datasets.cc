#include <algorithm>
#include <utility>

#include "isvb/errors.h"
#include "server/service/convert.h"
#include "server/service/handlers.h"
#include "server/store/upload.h"

namespace isvb::server {
namespace {

constexpr std::size_t kDefaultPageSize = 1000;
constexpr std::size_t kMaxPageSize = 10'000;
// An upload that drips must not hold its memory for ever: less than this is no progress.
constexpr std::size_t kProgressBytes = 16 << 10;

void AddNames(Upload& upload, google::protobuf::RepeatedPtrField<std::string>& names) {
  for (std::string& name : names) upload.AddName(std::move(name));
}

void AddPart(Upload& upload, v1::PutDatasetRequest& part) {
  switch (part.part_case()) {
    case v1::PutDatasetRequest::kHeader: {
      v1::DatasetHeader& header = *part.mutable_header();
      const std::uint64_t names = header.column_names_size();
      upload.Begin({header.rows(), header.columns() != 0 ? header.columns() : names}, header.id());
      return AddNames(upload, *header.mutable_column_names());
    }
    case v1::PutDatasetRequest::kMoreNames:
      return AddNames(upload, *part.mutable_more_names()->mutable_names());
    case v1::PutDatasetRequest::kValues:
      return upload.AddValues(part.values());
    case v1::PutDatasetRequest::PART_NOT_SET:
      throw core::InvalidInput("a message of the upload has no header, more_names or values");
  }
}

}  // namespace

DatasetKey KeyOf(Call& call, const std::string& id) {
  CheckDatasetId(id, "dataset_id");
  call.Note("dataset", id);
  return {call.tenant(), id};
}

void PutDataset(const Backend& backend, Call& call, const Receive& receive,
                v1::PutDatasetResponse& response) {
  Upload upload(backend.store, call.tenant(), call.poll());
  v1::PutDatasetRequest part;
  for (std::size_t bytes = 0; receive(part);) {
    bytes += part.ByteSizeLong();
    if (bytes >= kProgressBytes) {
      call.Progressed();
      bytes = 0;
    }
    AddPart(upload, part);
  }
  const DatasetInfo info = upload.Finish();
  call.Note("dataset", info.id);
  ToProto(info, *response.mutable_dataset());
}

void GetDataset(const Backend& backend, Call& call, const v1::GetDatasetRequest& request,
                v1::GetDatasetResponse& response) {
  const DatasetKey key = KeyOf(call, request.dataset_id());
  v1::Dataset& dataset = *response.mutable_dataset();
  ToProto({key.id, backend.store.Shape(key)}, dataset);
  if (!request.include_names()) return;
  const auto names = backend.store.Names(key);
  dataset.mutable_column_names()->Assign(names->begin(), names->end());
}

void ListDatasets(const Backend& backend, Call& call, const v1::ListDatasetsRequest& request,
                  v1::ListDatasetsResponse& response) {
  if (!request.page_token().empty()) CheckDatasetId(request.page_token(), "page_token");
  const std::size_t size = request.page_size() == 0
                               ? kDefaultPageSize
                               : std::min<std::size_t>(request.page_size(), kMaxPageSize);
  // One more than the page tells whether there is another.
  std::vector<DatasetInfo> page = backend.store.List(call.tenant(), request.page_token(), size + 1);
  if (page.size() > size) {
    page.pop_back();
    response.set_next_page_token(page.back().id);
  }
  for (const DatasetInfo& info : page) ToProto(info, *response.add_datasets());
}

void GetServerInfo(const Backend& backend, v1::GetServerInfoResponse& response) {
  response.set_version(ISVB_VERSION);
  response.set_algorithm_version(core::kAlgorithmVersion);
  response.set_kernels(core::KernelName());
  response.set_threads(backend.scheduler.workers());
  ToProto(backend.limits, *response.mutable_limits());
}

}  // namespace isvb::server
