export {
  ExportError,
  type ExportedFile,
  type Exporter,
  type ExportOptions,
  type ExportReport,
} from "./exporter.js";
export { FileSystemExporter, type FileSystemExporterOptions } from "./file-system.js";
export type { ExportFailure, ExportWarning } from "./report.js";
