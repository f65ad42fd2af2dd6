export {
  ExportError,
  type ExportedFile,
  type Exporter,
  type ExportFailure,
  type ExportOptions,
  type ExportReport,
} from "./exporter.js";
export { FileSystemExporter, type FileSystemExporterOptions } from "./file-system.js";
