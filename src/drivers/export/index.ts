export {
  type ExportChanges,
  ExportError,
  type ExportedFile,
  type Exporter,
  type ExportOptions,
  type ExportReport,
  type Severity,
} from "./exporter.js";
export { FileSystemExporter, type FileSystemExporterOptions } from "./file-system.js";
export type { ExportTarget } from "./hosts.js";
export type { ExportFailure, ExportWarning } from "./report.js";
