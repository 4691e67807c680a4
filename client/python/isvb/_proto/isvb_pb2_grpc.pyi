from typing import Any

class InferenceServiceStub:
    def __init__(self, channel: Any) -> None: ...
    PutDataset: Any
    GetDataset: Any
    ListDatasets: Any
    DeleteDataset: Any
    Infer: Any
    Sample: Any
    Scan: Any
    Calibrate: Any
    GetServerInfo: Any
