# data.table's group-by, then vegan for each stratum. Prints seconds, CPU seconds and peak bytes.
# vegan's estimateR gives a standard error in place of limits, and the ACE estimate too.
suppressMessages({
  library(data.table)
  library(vegan)
})
given <- commandArgs(trailingOnly = TRUE)
numbers <- readBin(given[1], "integer", file.size(given[1]) / 4)
events <- as.data.table(matrix(numbers, ncol = 3, dimnames = list(NULL, c("person", "year", "area"))))
rm(numbers)
if (given[3] == "text") events[, person := sprintf("P%d", person)]
setDTthreads(0)

before <- sum(gc(reset = TRUE)[, 2])
spent <- system.time(gcFirst = FALSE, {
  counts <- events[, .N, by = .(year, area, person)]
  result <- counts[, as.list(estimateR(N)[c("S.chao1", "se.chao1")]), by = .(year, area)]
})
heap <- gc()
fwrite(setnames(result, "S.chao1", "estimate"), given[2])
cat(spent[["elapsed"]], spent[["user.self"]] + spent[["sys.self"]], (sum(heap[, ncol(heap)]) - before) * 2^20)
