# Writes expected.csv, the values of R's coda (0.19-4) for chains.csv. Run it in this folder: Rscript expected.R
library(coda)
table <- read.csv("chains.csv", comment.char = "#")
chains <- mcmc.list(lapply(split(table[-1], table$chain), function(rows) mcmc(as.matrix(rows, rownames.force = FALSE))))
factors <- gelman.diag(chains, autoburnin = FALSE)
rows <- lapply(seq_along(chains), function(at) {
  stationary <- unclass(heidel.diag(chains[[at]]))
  lengths <- raftery.diag(chains[[at]], q = 0.05, r = 0.025)$resmatrix
  data.frame(
    name = varnames(chains), chain = at, geweke = geweke.diag(chains[[at]])$z,
    p = stationary[, "pvalue"], start = stationary[, "start"], half_width = stationary[, "halfwidth"],
    burn_in = lengths[, "M"], needed = lengths[, "N"], dependence = lengths[, "I"],
    factor = factors$psrf[, 1], limit = factors$psrf[, 2], together = factors$mpsrf
  )
})
write.csv(do.call(rbind, rows), "expected.csv", row.names = FALSE, quote = FALSE)
