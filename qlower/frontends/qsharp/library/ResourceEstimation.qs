// Std.ResourceEstimation: hints to an estimator, which do nothing on a device.

function SingleVariant() : Int { 0 }

function BeginEstimateCaching(name : String, variant : Int) : Bool { true }

function EndEstimateCaching() : Unit {}

operation BeginRepeatEstimates(count : Int) : Unit is Adj {}

operation EndRepeatEstimates() : Unit is Adj {}

operation RepeatEstimates(count : Int) : Unit is Adj {}
