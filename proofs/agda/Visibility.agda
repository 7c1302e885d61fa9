{-# OPTIONS --safe #-}

open import Prelude

-- On a fair network every message reaches every replica. A run goes on for ever, and so may the
-- writing. A replica has no buffer: it drops what it is offered too early.
module Visibility (n : ℕ) where

open import Data.List.Base using (allFin)
open import Data.List.Membership.Propositional.Properties using (∈-allFin)
open import Data.Nat.Base using (_≤′_; ≤′-refl; ≤′-step)
open import Data.Nat.Properties using (≤⇒≤′; ≤′⇒≤; m≤m⊔n; m≤n⊔m)
open import Clock n using (Replica)
open import History n
open import History.Properties n using (_∈?_)
open import Execution n
open import Execution.Concrete n using (_⊆?_)
open import Execution.Properties n

data Event : Set where
  idles : Event
  writes : Replica → Event
  is-offered : Replica → Message → Event

acceptable? : ∀ e r m → Dec (m ∈ sent e × m ∉ held e r × past m ⊆ held e r)
acceptable? e r m = m ∈? sent e ×-dec ¬? (m ∈? held e r) ×-dec past m ⊆? held e r

perform : Event → Execution → Execution
perform idles e = e
perform (writes r) e = send e r
perform (is-offered r m) e with acceptable? e r m
... | yes (p , absent , sub) = deliver e r m p (token absent sub)
... | no _ = e

module Run (event : ℕ → Event) where
  at : ℕ → Execution
  at zero = start
  at (suc t) = perform (event t) (at t)

  -- A message that a replica lacks is offered to it again, after any number of losses.
  Fair : Set
  Fair = ∀ t r {m} → m ∈ sent (at t) → m ∉ held (at t) r → ∃ λ u → t ≤ u × event u ≡ is-offered r m

  -- From some time on, for ever.
  Eventually : (Execution → Set) → Set
  Eventually P = ∃ λ t → ∀ {u} → t ≤ u → P (at u)

  private
    sent-step : ∀ v e → sent e ⊆ sent (perform v e)
    sent-step idles _ i = i
    sent-step (writes _) _ = there
    sent-step (is-offered r m) e with acceptable? e r m
    ... | yes _ = λ i → i
    ... | no _ = λ i → i

    gains : ∀ r m (table : Replica → History) q → table q ⊆ assign r (m ∷ table r) table q
    gains r _ _ q with q ≟Fin r
    ... | yes refl = there
    ... | no _ = λ i → i

    held-step : ∀ q v e → held e q ⊆ held (perform v e) q
    held-step _ idles _ i = i
    held-step q (writes r) e = gains r _ (held e) q
    held-step q (is-offered r m) e with acceptable? e r m
    ... | yes _ = gains r m (held e) q
    ... | no _ = λ i → i

    grows : (part : Execution → History) → (∀ v e → part e ⊆ part (perform v e)) →
      ∀ {t u} → t ≤′ u → part (at t) ⊆ part (at u)
    grows _ _ ≤′-refl i = i
    grows part step (≤′-step {u} le) = step (event u) (at u) ∘ grows part step le

    offer-succeeds : ∀ e r {m} → m ∈ sent e → past m ⊆ held e r → m ∈ held (perform (is-offered r m) e) r
    offer-succeeds e r {m} p sub with acceptable? e r m
    ... | yes _ = subst (m ∈_) (sym (assign-same r _ (held e))) (here refl)
    ... | no refused = decidable-stable (m ∈? held e r) λ absent → refused (p , absent , sub)

    both : ∀ P Q → Eventually P → Eventually Q → Eventually λ e → P e × Q e
    both _ _ (t , p) (u , q) = t ⊔ u , λ le → p (≤-trans (m≤m⊔n t u) le) , q (≤-trans (m≤n⊔m t u) le)

  module _ (fair : Fair) where
    private
      -- Once a replica has a message's past, the next offer succeeds.
      reaches : ∀ t r m → m ∈ sent (at t) → Eventually λ e → m ∈ held e r
      all-reach : ∀ t r H → H ⊆ sent (at t) → Eventually λ e → H ⊆ held e r

      reaches t r m@(message _ H) p = after (all-reach t r H (genuine (past-reachable (at t) p)))
        where
        from-now : ∀ u → m ∈ held (at u) r → Eventually λ e → m ∈ held e r
        from-now u i = u , λ le → grows (λ e → held e r) (held-step r) (≤⇒≤′ le) i

        still-sent : ∀ {u} → t ≤ u → m ∈ sent (at u)
        still-sent le = grows sent sent-step (≤⇒≤′ le) p

        after : Eventually (λ e → H ⊆ held e r) → Eventually λ e → m ∈ held e r
        after (u , has-past) with m ∈? held (at (t ⊔ u)) r
        ... | yes i = from-now (t ⊔ u) i
        ... | no absent with v , le , offered ← fair (t ⊔ u) r (still-sent (m≤m⊔n t u)) absent =
          from-now (suc v) (subst (λ x → m ∈ held (perform x (at v)) r) (sym offered)
            (offer-succeeds (at v) r (still-sent (≤-trans (m≤m⊔n t u) le)) (has-past (≤-trans (m≤n⊔m t u) le))))

      all-reach _ _ [] _ = 0 , λ _ ()
      all-reach t r (m ∷ H) sub =
        let u , has = both (λ e → m ∈ held e r) (λ e → H ⊆ held e r)
              (reaches t r m (sub (here refl))) (all-reach t r H (sub ∘ there))
        in u , λ le → ∷-⊆ (proj₁ (has le)) (proj₂ (has le))

      reach-each : ∀ t rs → Eventually λ e → ∀ {r} → r ∈ rs → sent (at t) ⊆ held e r
      reach-each _ [] = 0 , λ _ ()
      reach-each t (r ∷ rs) =
        let u , has = both (λ e → sent (at t) ⊆ held e r) (λ e → ∀ {q} → q ∈ rs → sent (at t) ⊆ held e q)
              (all-reach t r (sent (at t)) λ i → i) (reach-each t rs)
        in u , λ { le (here refl) → proj₁ (has le) ; le (there i) → proj₂ (has le) i }

    eventual-visibility : ∀ t → Eventually λ e → ∀ r → sent (at t) ⊆ held e r
    eventual-visibility t = let u , has = reach-each t (allFin n) in u , λ le r → has le (∈-allFin r)

    -- With `strong-eventual-consistency`, they then read the same.
    quiet⇒same-messages : ∀ t → (∀ {u} r → t ≤ u → event u ≢ writes r) →
      Eventually λ e → ∀ r q → SameSet (held e r) (held e q)
    quiet⇒same-messages t quiet = let u , has = eventual-visibility t in t ⊔ u , λ {v} le r q →
      let old : ∀ r → held (at v) r ⊆ sent (at t)
          old r = no-more (≤⇒≤′ (≤-trans (m≤m⊔n t u) le)) ∘ genuine (held-reachable (at v) r)
      in has (≤-trans (m≤n⊔m t u) le) q ∘ old r , has (≤-trans (m≤n⊔m t u) le) r ∘ old q
      where
      unchanged : ∀ v e → (∀ r → v ≢ writes r) → sent (perform v e) ⊆ sent e
      unchanged idles _ _ i = i
      unchanged (writes r) _ other = ⊥-elim (other r refl)
      unchanged (is-offered r m) e _ with acceptable? e r m
      ... | yes _ = λ i → i
      ... | no _ = λ i → i

      no-more : ∀ {u} → t ≤′ u → sent (at u) ⊆ sent (at t)
      no-more ≤′-refl i = i
      no-more (≤′-step {u} le) = no-more le ∘ unchanged (event u) (at u) λ r → quiet r (≤′⇒≤ le)
