"""The published equations, written down plainly: full matrices, no shortcuts, nothing shared with the product."""

import numpy as np
from numpy.linalg import norm, solve

from oracles import fclsu, sclsu


def soft(v, threshold):
    return np.sign(v) * np.maximum(np.abs(v) - threshold, 0)


def algorithm_1(y, A, E, alpha, beta, max_iter):
    """Appendix A for one pixel. Yields x, S, b and the objective after each iteration."""
    P, L = A.shape[1], E.shape[1]
    x, g, h, lam, nu = np.zeros((5, P))
    S, b, mu = 1.0, np.zeros(L), 1e-3
    coder = solve(E.T @ E + beta * np.eye(L), E.T)
    for _ in range(max_iter):
        D, previous = S * A, x
        x = solve(D.T @ D + 2 * mu * np.eye(P), mu * g + lam + mu * h + nu + D.T @ y - D.T @ (E @ b))
        x = x / x.sum()
        z = A @ x
        S = max(0, z @ (y - E @ b) / (z @ z))
        b = coder @ (y - S * A @ x)
        g = soft(x - lam / mu, alpha / mu)
        h = np.maximum(0, x - nu / mu)
        lam, nu = lam + mu * (g - x), nu + mu * (h - x)
        mu = min(1.5 * mu, 1e6)
        yield x, S, b, norm(y - S * A @ x - E @ b) ** 2 / 2 + alpha * norm(x, 1) + beta * b @ b / 2
        if max(norm(g - x), norm(h - x), norm(x - previous)) < 1e-6:
            return


def algorithm_2(Y, A, E, alpha, beta, gamma, eta, iterations):
    """Appendix B, with the diagonals of S, T and Delta as vectors. Yields E, X, S and the objective."""
    (D, N), P, L = Y.shape, A.shape[1], E.shape[1]
    X, S, B, xi = sclsu(Y, A), np.ones(N), np.zeros((L, N)), 1e-3
    G, H, Lam, V, Omega = np.zeros((5, P, N))
    T, Delta = np.zeros((2, N))
    Q, Pi = np.zeros((2, D, L))
    for _ in range(iterations):
        M = solve(A.T @ A + xi * np.eye(P), A.T @ Y - A.T @ E @ B + xi * X * S - Omega)
        B = solve(E.T @ E + beta * np.eye(L), E.T @ Y - E.T @ A @ M)
        X = (xi * G + Lam + xi * H + V + Omega * S + xi * M * S) / (xi * S * S + 2 * xi)
        X = X / X.sum(axis=0)
        S = (xi * (X * M).sum(axis=0) + (X * Omega).sum(axis=0) + xi * T + Delta) / (xi * (X * X).sum(axis=0) + xi)
        Qp, E = E, solve(B @ B.T + xi * np.eye(L), (Y @ B.T - A @ M @ B.T + xi * Q + Pi).T).T
        Q = solve(gamma * A @ A.T + eta * Qp @ Qp.T + xi * np.eye(D), eta * Qp + xi * E - Pi)
        G = soft(X - Lam / xi, alpha / xi)
        H = np.maximum(0, X - V / xi)
        T = np.maximum(0, S - Delta / xi)
        Lam, V, Omega = Lam + xi * (G - X), V + xi * (H - X), Omega + xi * (M - X * S)
        Pi, Delta = Pi + xi * (Q - E), Delta + xi * (T - S)
        xi = min(1.5 * xi, 1e6)
        penalty = beta * norm(B) ** 2 + gamma * norm(A.T @ E) ** 2 + eta * norm(E.T @ E - np.eye(L)) ** 2
        yield E, X, S, (norm(Y - A @ M - E @ B) ** 2 + penalty) / 2 + alpha * np.abs(X).sum()


def own_endmembers(y, base, x, weight):
    return solve(np.outer(x, x) + weight * np.eye(len(x)), (np.outer(y, x) + weight * base).T).T


def elmm(y, A, weight, max_iter):
    """Alternating least squares for one pixel. Returns x, s and the objective after each iteration."""
    x, s, objectives = sclsu(y[:, None], A)[:, 0], np.ones(A.shape[1]), []
    for _ in range(max_iter):
        old = np.append(x, s)
        own = own_endmembers(y, A * s, x, weight)
        s = np.maximum((A * own).sum(axis=0) / (A * A).sum(axis=0), 0)
        x = fclsu(y[:, None], own)[:, 0]
        objectives.append(norm(y - own @ x) ** 2 + weight * norm(own - A * s) ** 2)
        if np.abs(np.append(x, s) - old).max() < 1e-3:
            break
    return x, s, objectives


def plmm(cube, M, smoothness, stiffness, sweeps):
    """Abundances (P, rows, columns) for fixed endmembers, and the objective after each sweep."""
    (D, rows, columns), P = cube.shape, M.shape[1]
    X, objectives = fclsu(cube.reshape(D, -1), M).reshape(P, rows, columns), []
    for _ in range(sweeps):
        old, objective = X.copy(), 0
        for i, j in np.ndindex(rows, columns):
            y, x = cube[:, i, j], old[:, i, j]
            own = own_endmembers(y, M, x, stiffness)
            near = [(i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)]
            midpoints = [(x + old[:, a, b]) / 2 for a, b in near if 0 <= a < rows and 0 <= b < columns]
            root = 2 * np.sqrt(smoothness)
            system = np.vstack([own, *[root * np.eye(P)] * len(midpoints)])
            X[:, i, j] = fclsu(np.concatenate([y, *[root * m for m in midpoints]])[:, None], system)[:, 0]
            objective += (norm(y - own @ X[:, i, j]) ** 2 + stiffness * norm(own - M) ** 2) / 2
        objectives.append(objective + smoothness * (norm(np.diff(X, axis=1)) ** 2 + norm(np.diff(X, axis=2)) ** 2))
    return X, objectives
