package tensorio

// The fuzz targets' seeds serve the tests outside the package too.
var (
	SmallModel   = smallModel
	NPYFile      = npyFile
	MATFile      = matFile
	MATArray     = matArray
	MATPart      = matPart
	Packed       = packed
	SptensorFile = sptensorFile
	OctaveFile   = octaveFile
	WorkbookFile = workbookFile
	DatasetFile  = datasetFile
)
